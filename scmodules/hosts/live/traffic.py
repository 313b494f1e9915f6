"""Count what a daemon receives and sends in SeisComP's own object logs, which scm and scsohlog show."""

from typing import Any

from seiscomp import core


class Traffic:
    """Each log is made when it is first needed. SeisComP keeps that of the records itself, and refuses a second."""

    def __init__(self, application: Any) -> None:
        self._application = application
        self._inputs: dict[str, Any] = {}
        self._outputs: dict[tuple[str, str], Any] = {}

    def received(self, name: str) -> None:
        if name not in self._inputs:
            self._inputs[name] = self._application.addInputObjectLog(name)
        self._application.logObject(self._inputs[name], core.Time.GMT())

    def sent(self, name: str, group: str) -> None:
        if (name, group) not in self._outputs:
            self._outputs[name, group] = self._application.addOutputObjectLog(name, group)
        self._application.logObject(self._outputs[name, group], core.Time.GMT())
