"""The frozen disturbance field: its query and its file format."""
