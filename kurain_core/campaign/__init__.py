"""What a network is: its settings, sensors and gauges."""
