{{- range $role := list "gateway" "engine" }}
{{- $this := dict "root" $ "role" $role }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "xvastream.metadata" $this | nindent 2 }}
spec:
  # Only for finding the pods' metrics, which matter most while a pod is not ready.
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    {{- include "xvastream.selector" $this | nindent 4 }}
  ports:
    - {name: http, port: {{ int $.Values.http.port }}, targetPort: http}
{{- end }}
