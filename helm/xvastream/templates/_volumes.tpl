{{/* The model's volume source, or nothing. */}}
{{- define "xvastream.modelSource" -}}
{{- $model := .Values.model -}}
{{- if $model.text -}}
configMap: {name: {{ include "xvastream.name" . }}-model}
{{- else if $model.existingConfigMap -}}
configMap: {name: {{ quote $model.existingConfigMap }}}
{{- else if $model.volume -}}
{{ toYaml $model.volume }}
{{- end -}}
{{- end -}}

{{/* A role's volume sources by name. Each is mounted read-only at /etc/xvastream/<name>. */}}
{{- define "xvastream.inputs" -}}
{{- $values := .root.Values -}}
{{- $kafka := $values.kafka -}}
{{- $client := $kafka.tls.client -}}
{{- if eq .role "dashboard" }}
{{- include "xvastream.secret" (list "token" $values.dashboard.token.existingSecret $values.dashboard.token.key) }}
{{- else if include "xvastream.modelSource" .root }}
model:
  {{- include "xvastream.modelSource" .root | nindent 2 }}
{{- end }}
{{- include "xvastream.secret" (list "config" $values.config.existingSecret $values.config.key) }}
{{- include "xvastream.secret" (list "tls-ca" $kafka.tls.ca.existingSecret $kafka.tls.ca.key) }}
{{- include "xvastream.secret" (list "tls-client" $client.existingSecret $client.certificateKey $client.privateKeyKey $client.passwordKey) }}
{{- include "xvastream.secret" (list "sasl" $kafka.sasl.existingSecret $kafka.sasl.passwordKey) }}
{{- end -}}

{{/* Takes (list VOLUME SECRET KEY...). Only those keys are mounted: an authority's Secret may hold its private key. */}}
{{- define "xvastream.secret" -}}
{{- if index . 1 }}
{{ first . }}:
  secret:
    secretName: {{ index . 1 | quote }}
    defaultMode: 0440
    items:
      {{- range slice . 2 | compact | uniq }}
      - {key: {{ quote . }}, path: {{ quote . }}}
      {{- end }}
{{- end }}
{{- end -}}
