"""How good a plan is."""

from app.railway.document import Document


class Metrics(Document):
    deviation_s: int
    transport_time_s: int
    interrupted_delay_s: int
    total_delay_s: int
    line_wait_s: int
