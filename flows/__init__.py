"""The Prefect flows, each in the file of its name: order, no arithmetic."""

import os

NO_ANALYTICS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
# Before Prefect is imported, which is when it would first send something. Child processes inherit this.
os.environ.update(NO_ANALYTICS)
