"""The few lines with which a run ends: its largest event, and what needs attention."""

from collections.abc import Iterator

from scmodules.formats.regions import region_name
from scmodules.review.report.run_summary import RunSummary
from scmodules.times import clock
from scmodules.wording import listing, plural

MOST_NAMED = 5


def closing_lines(summary: RunSummary) -> Iterator[str]:
    origin = summary.largest
    if origin:
        size = origin.magnitudes[0]
        yield (
            f"The largest is {size.type} {size.value:.1f}{' or more' * size.is_lower_bound}: {origin.event_id}, "
            f"{clock(origin.time_ns)}, {region_name(origin.latitude, origin.longitude)}."
        )
    sick = [
        f"{sensor} ({', '.join(each.words for each in row.troubles)})"
        for sensor, row in summary.health_rows.items()
        if row.check
    ]
    named = (
        listing([*sick[:MOST_NAMED], *[f"{len(sick) - MOST_NAMED} more"] * (len(sick) > MOST_NAMED)]) if sick else ""
    )
    concerns = (
        (summary.totals["doubtful"], plural(summary.totals["doubtful"], "doubtful event")),
        (summary.totals["unsized"], f"{plural(summary.totals['unsized'], 'event')} with no magnitude"),
        (len(sick), named),
        (len(summary.remarks), f"{plural(len(summary.remarks), 'warning')} above"),
    )
    texts = [text for count, text in concerns if count]
    if texts:
        yield f"To check: {'; '.join(texts)}."
