{{- define "xvastream.alerts" -}}
{{- $gateway := include "xvastream.series" (dict "root" . "role" "gateway") -}}
{{- $engine := include "xvastream.series" (dict "root" . "role" "engine") -}}
{{- $both := include "xvastream.series" (dict "root" . "role" "(gateway|engine)") | replace "job=" "job=~" -}}
GatewayDown:
  expr: absent(up{{ $gateway }} == 1)
  summary: No gateway is running, so no input reaches the engines.
EngineDown:
  expr: absent(up{{ $engine }} == 1)
  summary: No engine is running, so nothing is calculated.
PartitionsUnowned:
  expr: sum(xvastream_partitions{{ $engine }}) < {{ int .Values.kafka.partitions }}
  summary: Some partitions have no engine, so their netting sets are not calculated.
NettingSetFaulty:
  expr: sum(xvastream_faulty_netting_sets{{ $engine }}) > 0
  summary: The calculation of a netting set fails.
ResultsDelayed:
  expr: max(xvastream_delay_seconds{{ $engine }})
  summary: Results are far behind their inputs.
GatewayBehind:
  expr: sum(xvastream_lag_records{{ $gateway }})
  summary: Inputs are waiting for the gateway.
MarketStale:
  expr: min(xvastream_market_age_seconds{{ $engine }})
  summary: No market event has reached the engines lately.
TradesPending:
  expr: sum(xvastream_pending_trades{{ $engine }})
  summary: Booked trades are missing from the numbers.
EventsRejected:
  expr: sum(increase(xvastream_rejected_total{{ $both }}[10m]))
  summary: Inputs were rejected.
RestoringOften:
  expr: sum(increase(xvastream_restores_total{{ $engine }}[30m])) / {{ int .Values.kafka.partitions }}
  summary: Engines keep losing their partitions and restoring them.
{{- end -}}

{{- if .Values.prometheusRule.enabled }}
{{- $settings := .Values.prometheusRule }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "xvastream.metadata" (dict "root" . "name" (include "xvastream.name" .) "labels" $settings.labels) | nindent 2 }}
spec:
  groups:
    - name: xvastream
      rules:
        {{- range $name, $alert := include "xvastream.alerts" . | fromYaml }}
        {{- with get $settings.alerts $name }}
        - alert: Xvastream{{ $name }}
          expr: {{ ternary (printf "%s > %s" $alert.expr (toJson .above)) $alert.expr (hasKey . "above") | quote }}
          for: {{ .for }}
          labels:
            severity: {{ quote .severity }}
            namespace: {{ quote $.Release.Namespace }}
            release: {{ quote $.Release.Name }}
          annotations:
            summary: {{ quote $alert.summary }}
            {{- with $settings.runbookUrl }}
            runbook_url: {{ quote . }}
            {{- end }}
        {{- end }}
        {{- end }}
{{- end }}
