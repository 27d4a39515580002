{{- $name := include "xvastream.name" . }}
{{- if .Values.model.text }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "xvastream.metadata" (dict "root" . "name" (print $name "-model")) | nindent 2 }}
data:
  {{- merge (dict .Values.model.path .Values.model.text) .Values.model.files | toYaml | nindent 2 }}
{{- end }}
{{- if .Values.engine.warmUp }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "xvastream.metadata" (dict "root" . "name" (print $name "-warm-up")) | nindent 2 }}
data:
  {{- (.Files.Glob "warm-up/*").AsConfig | nindent 2 }}
{{- end }}
