"""The simulated mill as an OPC UA server. Nothing here connects to anything."""
