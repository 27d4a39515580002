apiVersion: v2
name: xvastream
description: Real-time XVA on Kafka. Runs the gateway and the engines; bring your own Kafka.
type: application
version: 0.1.0
appVersion: "0.1.0"
kubeVersion: ">=1.27.0-0"
