{{- if .Values.disruptionBudget.enabled }}
{{- range $role := include "xvastream.roles" $ | splitList " " }}
{{- $this := dict "root" $ "role" $role }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "xvastream.metadata" $this | nindent 2 }}
spec:
  maxUnavailable: {{ $.Values.disruptionBudget.maxUnavailable }}
  # A pod that cannot start must not hold up a node's drain.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "xvastream.selector" $this | nindent 6 }}
{{- end }}
{{- end }}
