{{/* Templates with a role take (dict "root" $ "role" "engine"). */}}

{{/* Short enough that the longest suffix still fits a DNS label. */}}
{{- define "xvastream.name" -}}
{{- $name := ternary .Release.Name (printf "%s-xvastream" .Release.Name) (contains "xvastream" .Release.Name) -}}
{{- $name | replace "." "-" | trunc 53 | trimSuffix "-" -}}
{{- end -}}

{{- define "xvastream.roles" -}}
gateway engine{{ if .Values.dashboard.enabled }} dashboard{{ end }}
{{- end -}}

{{- define "xvastream.roleName" -}}
{{ include "xvastream.name" .root }}-{{ .role }}
{{- end -}}

{{- define "xvastream.selector" -}}
app.kubernetes.io/name: xvastream
app.kubernetes.io/instance: {{ .root.Release.Name | quote }}
{{- with .role }}
app.kubernetes.io/component: {{ . }}
{{- end }}
{{- end -}}

{{- define "xvastream.labels" -}}
{{ include "xvastream.selector" . }}
app.kubernetes.io/version: {{ .root.Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .root.Release.Service }}
{{- end -}}

{{/* Also takes a "name", for what has no role, and more "labels". */}}
{{- define "xvastream.metadata" -}}
name: {{ .name | default (include "xvastream.roleName" .) }}
namespace: {{ .root.Release.Namespace | quote }}
labels:
  {{- merge (include "xvastream.labels" . | fromYaml) (.labels | default dict) | toYaml | nindent 2 }}
{{- end -}}

{{/* A role's series in Prometheus: the operator names each job after its Service. */}}
{{- define "xvastream.series" -}}
{namespace="{{ .root.Release.Namespace }}",job="{{ include "xvastream.roleName" . }}"}
{{- end -}}
