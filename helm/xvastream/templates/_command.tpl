{{/* The arguments of `xvastream`, as a YAML list. Its paths are those of _volumes.tpl. */}}
{{- define "xvastream.args" -}}
{{- $values := .root.Values -}}
{{- $kafka := $values.kafka -}}
{{- $own := get $values .role -}}
- serve
- --role={{ .role }}
- {{ printf "--broker=%s" (join "," $kafka.brokers) | quote }}
- --prefix={{ $kafka.prefix }}
- --partitions={{ int $kafka.partitions }}
{{- with $kafka.replicationFactor | int }}
- --replication-factor={{ . }}
{{- end }}
- {{ printf "--http-host=%s" $values.http.host | quote }}
- --http-port={{ int $values.http.port }}
- --log-format={{ $values.log.format }}
- --log-level={{ $values.log.level }}
{{- if and (ne .role "dashboard") (include "xvastream.modelSource" .root) }}
- --model=/etc/xvastream/model/{{ $values.model.path }}
{{- end }}
{{- if $values.config.existingSecret }}
- --config=/etc/xvastream/config/{{ $values.config.key }}
{{- end }}
- --security-protocol={{ $kafka.securityProtocol }}
{{- if $kafka.tls.ca.existingSecret }}
- --tls-ca=/etc/xvastream/tls-ca/{{ $kafka.tls.ca.key }}
{{- end }}
{{- if $kafka.tls.client.existingSecret }}
- --tls-cert=/etc/xvastream/tls-client/{{ $kafka.tls.client.certificateKey }}
- --tls-key=/etc/xvastream/tls-client/{{ $kafka.tls.client.privateKeyKey }}
{{- with $kafka.tls.client.passwordKey }}
- --tls-key-password-file=/etc/xvastream/tls-client/{{ . }}
{{- end }}
{{- end }}
{{- if $kafka.sasl.existingSecret }}
- --sasl-mechanism={{ $kafka.sasl.mechanism }}
- {{ printf "--sasl-username=%s" $kafka.sasl.username | quote }}
- --sasl-password-file=/etc/xvastream/sasl/{{ $kafka.sasl.passwordKey }}
{{- end }}
{{- range $key, $value := $kafka.properties }}
- {{ printf "--kafka-property=%s=%s" $key (include "xvastream.scalar" $value) | quote }}
{{- end }}
{{- if eq .role "gateway" }}
{{- range $key, $value := $own.properties }}
- {{ printf "--gateway-property=%s=%s" $key (include "xvastream.scalar" $value) | quote }}
{{- end }}
{{- else if eq .role "dashboard" }}
- {{ printf "--dashboard-host=%s" $values.http.host | quote }}
- --dashboard-port={{ int $own.port }}
- --dashboard-token-file=/etc/xvastream/token/{{ $own.token.key }}
{{- else }}
- --allocation-interval={{ toJson $own.allocationInterval }}
{{ include "xvastream.compute" $own }}
{{- end }}
{{- range $own.extraArgs }}
- {{ quote . }}
{{- end }}
{{- end -}}

{{/* What an engine and its warm-up calculate on. */}}
{{- define "xvastream.compute" -}}
- --device={{ if .gpu.count }}cuda{{ else }}cpu{{ end }}
- --threads={{ int .threads }}
{{- end -}}

{{/* Helm would print 1000000 as 1e+06. */}}
{{- define "xvastream.scalar" -}}
{{ if kindIs "string" . }}{{ . }}{{ else }}{{ toJson . }}{{ end }}
{{- end -}}
