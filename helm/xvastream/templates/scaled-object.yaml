{{- if .Values.keda.enabled }}
{{- $keda := .Values.keda }}
{{- $this := dict "root" . "role" "engine" }}
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  {{- /* KEDA puts nine characters before this name for its autoscaler's, which must fit a DNS label. */}}
  {{- $name := include "xvastream.name" . | trunc 54 | trimSuffix "-" }}
  {{- include "xvastream.metadata" (dict "root" . "role" "engine" "name" $name) | nindent 2 }}
spec:
  scaleTargetRef:
    name: {{ include "xvastream.roleName" $this }}
  minReplicaCount: {{ int $keda.minReplicas }}
  maxReplicaCount: {{ int $keda.maxReplicas | default (int .Values.kafka.partitions) }}
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        scaleUp:
          stabilizationWindowSeconds: {{ int $keda.scaleUpSeconds }}
        scaleDown:
          stabilizationWindowSeconds: {{ int $keda.scaleDownSeconds }}
  triggers:
    - type: prometheus
      # The query's result over the threshold is the number of engines.
      metricType: AverageValue
      metadata:
        serverAddress: {{ quote $keda.prometheusAddress }}
        query: {{ $keda.query | default (printf "sum(rate(xvastream_busy_seconds_total%s[5m]))" (include "xvastream.series" $this)) | quote }}
        threshold: {{ quote $keda.busyShare }}
        # Missing metrics are not idleness.
        ignoreNullValues: "false"
      {{- with $keda.authentication }}
        authModes: {{ quote $keda.authModes }}
      authenticationRef:
        name: {{ quote . }}
      {{- end }}
{{- end }}
