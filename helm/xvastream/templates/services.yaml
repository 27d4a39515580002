{{- range $role := include "xvastream.roles" $ | splitList " " }}
{{- $this := dict "root" $ "role" $role }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "xvastream.metadata" $this | nindent 2 }}
spec:
  {{- if ne $role "dashboard" }}
  clusterIP: None
  {{- end }}
  # Metrics matter most while a pod is not ready, and the dashboard's page then says why it is not.
  publishNotReadyAddresses: true
  selector:
    {{- include "xvastream.selector" $this | nindent 4 }}
  ports:
    - {name: http, port: {{ int $.Values.http.port }}, targetPort: http}
    {{- if eq $role "dashboard" }}
    - {name: page, port: {{ int $.Values.dashboard.port }}, targetPort: page}
    {{- end }}
{{- end }}
