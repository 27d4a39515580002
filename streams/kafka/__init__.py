"""What every Kafka client here shares: the cluster, its topics, and ways to read and write them."""
