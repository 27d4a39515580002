{{/* What a role's container and its warm-up have in common. */}}
{{- define "xvastream.container" -}}
{{- $own := get .root.Values .role -}}
{{- $shared := .root.Values.image -}}
{{- /* The shared digest would override a role's own repository or tag. */ -}}
{{- $image := merge (deepCopy $own.image) (ternary $shared (omit $shared "digest") (empty $own.image)) -}}
{{- $version := ternary (printf ":%s" ($image.tag | default .root.Chart.AppVersion)) (printf "@%s" $image.digest) (empty $image.digest) -}}
image: {{ print $image.repository $version | quote }}
imagePullPolicy: {{ $image.pullPolicy }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]
terminationMessagePolicy: FallbackToLogsOnError
{{- $resources := deepCopy $own.resources }}
{{- if and $own.gpu $own.gpu.count }}
{{- $_ := set $resources "limits" (set ($resources.limits | default dict) $own.gpu.resource (int $own.gpu.count)) }}
{{- end }}
resources:
  {{- toYaml $resources | nindent 2 }}
{{- end -}}

{{- define "xvastream.environment" -}}
- {name: NUMBA_CACHE_DIR, value: /tmp/numba}
- {name: OPENBLAS_NUM_THREADS, value: "1"}
{{- end -}}
