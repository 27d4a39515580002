{{- range $role := include "xvastream.roles" $ | splitList " " }}
{{- $values := $.Values }}
{{- $own := get $values $role }}
{{- $this := dict "root" $ "role" $role }}
{{- $inputs := include "xvastream.inputs" $this | fromYaml }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "xvastream.metadata" $this | nindent 2 }}
spec:
  {{- if not (and (eq $role "engine") $values.keda.enabled) }}
  replicas: {{ int $own.replicas }}
  {{- end }}
  strategy:
    type: RollingUpdate
    rollingUpdate:
      {{- toYaml $own.strategy | nindent 6 }}
  # A pod that is refused just after it joins, as for another model, must not cost an old one its place.
  minReadySeconds: 15
  selector:
    matchLabels:
      {{- include "xvastream.selector" $this | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (include "xvastream.labels" $this | fromYaml) $own.podLabels | toYaml | nindent 8 }}
      annotations:
        {{- $model := ternary dict (dict "checksum/model" (toJson $values.model | sha256sum)) (eq $role "dashboard") }}
        {{- merge $model $own.podAnnotations | toYaml | nindent 8 }}
    spec:
      # Service links would set XVASTREAM_* variables, which the product takes for settings.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: {{ int $values.terminationGracePeriodSeconds }}
      securityContext:
        {{- $fixed := dict "runAsNonRoot" true "seccompProfile" (dict "type" "RuntimeDefault") }}
        {{- merge $fixed $values.podSecurityContext | toYaml | nindent 8 }}
      {{- with $values.serviceAccountName }}
      serviceAccountName: {{ quote . }}
      {{- end }}
      {{- with $values.image.pullSecrets }}
      imagePullSecrets:
        {{- range . }}
        - name: {{ quote . }}
        {{- end }}
      {{- end }}
      {{- if and $own.gpu $own.gpu.runtimeClassName }}
      runtimeClassName: {{ quote $own.gpu.runtimeClassName }}
      {{- end }}
      {{- range $field := list "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
      {{- with get $own $field }}
      {{- dict $field . | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "xvastream.selector" $this | nindent 14 }}
      {{- if $own.warmUp }}
      # numba's cache is specific to the processor, so it cannot be part of the image.
      initContainers:
        - name: warm-up
          {{- include "xvastream.container" $this | nindent 10 }}
          args:
            - run
            - /etc/xvastream/warm-up/book.jsonl
            - --model=/etc/xvastream/warm-up/model.toml
            - --only=allocation
            {{- include "xvastream.compute" $own | nindent 12 }}
          env:
            {{- include "xvastream.environment" $this | nindent 12 }}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
            - {name: warm-up, mountPath: /etc/xvastream/warm-up, readOnly: true}
      {{- end }}
      containers:
        - name: {{ $role }}
          {{- include "xvastream.container" $this | nindent 10 }}
          args:
            {{- include "xvastream.args" $this | nindent 12 }}
          env:
            {{- include "xvastream.environment" $this | nindent 12 }}
            {{- with $own.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          ports:
            - {name: http, containerPort: {{ int $values.http.port }}}
            {{- with $own.port }}
            - {name: page, containerPort: {{ int . }}}
            {{- end }}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: {{ div $values.probes.startupSeconds 5 }}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: {{ div $values.probes.livenessSeconds 10 }}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
            {{- range $name, $_ := $inputs }}
            - {name: {{ $name }}, mountPath: /etc/xvastream/{{ $name }}, readOnly: true}
            {{- end }}
            {{- with $values.extraVolumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
      volumes:
        # Outlives the container, so a restart finds its kernels compiled.
        - name: scratch
          emptyDir: {sizeLimit: 256Mi}
        {{- if $own.warmUp }}
        - name: warm-up
          configMap: {name: {{ include "xvastream.name" $ }}-warm-up}
        {{- end }}
        {{- range $name, $source := $inputs }}
        - name: {{ $name }}
          {{- toYaml $source | nindent 10 }}
        {{- end }}
        {{- with $values.extraVolumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
{{- end }}
