"""What is believed about the traffic before any new sensor goes in."""
