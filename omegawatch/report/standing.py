"""The top of a report: whether it is current. A failed run changes this part alone."""

import re
from datetime import UTC, datetime
from typing import NamedTuple

from markupsafe import Markup

_PART = re.compile(r'(<main>\n)(<section id="standing".*?</section>\n)?', re.DOTALL)
_SECTION = Markup('<section id="standing" class="{}"><p><b>{}</b> {}</p>{}</section>\n')


class Standing(NamedTuple):
    is_current: bool
    lead: str
    detail: str
    problems: tuple[str, ...] = ()

    def html(self) -> Markup:
        made = f"{self.detail} This page was made on {time_text(datetime.now(UTC))}."
        problems = Markup().join(
            Markup('<p class="cause">{}</p>').format(one) for one in self.problems
        )
        return _SECTION.format(
            "remark" if self.is_current else "warning", self.lead, made, problems
        )

    def put_into(self, page: str) -> str:
        return _PART.sub(lambda found: found[1] + str(self.html()), page, count=1)


def time_text(time: datetime) -> str:
    return f"{time.astimezone(UTC):%Y-%m-%d at %H:%M} UTC"
