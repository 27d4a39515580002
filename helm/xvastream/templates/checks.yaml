{{- /* Rules between values. The schema could state most of them, but could not explain itself. */ -}}
{{- $kafka := .Values.kafka -}}
{{- $model := .Values.model -}}
{{- $keda := .Values.keda -}}

{{- if hasPrefix "sasl" $kafka.securityProtocol -}}
  {{- if not (and $kafka.sasl.username $kafka.sasl.existingSecret) -}}
    {{- fail "SASL needs kafka.sasl.username and kafka.sasl.existingSecret" -}}
  {{- end -}}
{{- else if or $kafka.sasl.username $kafka.sasl.existingSecret -}}
  {{- fail "kafka.sasl would be ignored: set kafka.securityProtocol to sasl_ssl or sasl_plaintext" -}}
{{- end -}}
{{- if and (or $kafka.tls.ca.existingSecret $kafka.tls.client.existingSecret) (not (hasSuffix "ssl" $kafka.securityProtocol)) -}}
  {{- fail "kafka.tls would be ignored: set kafka.securityProtocol to ssl or sasl_ssl" -}}
{{- end -}}
{{- range $key := concat (keys $kafka.properties) (keys .Values.gateway.properties) -}}
  {{- if regexMatch `(?i)password|passphrase|secret|key\.pem|jaas|oauthbearer\.config` $key -}}
    {{- fail (printf "the property %s would show in the pods' arguments: put it in config.existingSecret" $key) -}}
  {{- end -}}
{{- end -}}

{{- range $role := include "xvastream.roles" $ | splitList " " -}}
  {{- $own := get $.Values $role -}}
  {{- range $own.extraEnv -}}
    {{- if and .value (regexMatch "^XVASTREAM_.*(PASSWORD|TOKEN)$" .name) -}}
      {{- fail (printf "%s.extraEnv: take %s from a Secret, with valueFrom" $role .name) -}}
    {{- end -}}
  {{- end -}}
  {{- if regexMatch "^0%? 0%?$" (printf "%v %v" $own.strategy.maxSurge $own.strategy.maxUnavailable) -}}
    {{- fail (printf "%s.strategy: with both numbers zero, no pod could be replaced" $role) -}}
  {{- end -}}
{{- end -}}

{{- if .Values.dashboard.enabled -}}
  {{- if not .Values.dashboard.token.existingSecret -}}
    {{- fail "the dashboard shows the whole bank, so it needs dashboard.token.existingSecret" -}}
  {{- else if eq (int .Values.dashboard.port) (int .Values.http.port) -}}
    {{- fail "dashboard.port must differ from http.port, which serves probes and metrics" -}}
  {{- end -}}
{{- end -}}

{{- if gt (list $model.text $model.existingConfigMap $model.volume | compact | len) 1 -}}
  {{- fail "give only one of model.text, model.existingConfigMap and model.volume" -}}
{{- end -}}
{{- if and $model.files (not $model.text) -}}
  {{- fail "model.files go beside model.text, which is empty" -}}
{{- end -}}
{{- if and (contains "/" $model.path) (not $model.volume) -}}
  {{- fail "model.path can name a folder only in model.volume: a ConfigMap has none" -}}
{{- end -}}
{{- if gt (append (values $model.files) $model.text | join "" | len) 1000000 -}}
  {{- fail "model.text and model.files are too large for a ConfigMap: use model.volume" -}}
{{- end -}}

{{- if and .Values.prometheusRule.enabled (not .Values.serviceMonitor.enabled) -}}
  {{- fail "prometheusRule needs serviceMonitor.enabled" -}}
{{- end -}}
{{- if $keda.enabled -}}
  {{- $most := int $keda.maxReplicas | default (int $kafka.partitions) -}}
  {{- if not $keda.prometheusAddress -}}
    {{- fail "keda needs keda.prometheusAddress" -}}
  {{- else if not (or $keda.query .Values.serviceMonitor.enabled) -}}
    {{- fail "keda needs serviceMonitor.enabled, or a keda.query of your own" -}}
  {{- else if gt $most (int $kafka.partitions) -}}
    {{- fail "keda.maxReplicas is over kafka.partitions: the other engines would only stand by" -}}
  {{- else if gt (int $keda.minReplicas) $most -}}
    {{- fail (printf "keda.minReplicas is over the most engines, %d" $most) -}}
  {{- end -}}
{{- end -}}
