"""The browser session's study. The study is the state; widgets only show and edit it."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import streamlit as st

from sae_core.examples import load_example
from sae_core.i18n import Message, nearest_language, use_language
from sae_core.launcher import STUDY_VARIABLE
from sae_core.problems import InputError, Problem
from sae_core.project.model import Project
from sae_core.results import Results
from sae_core.study.background import Background
from sae_core.study.file import load_study
from sae_core.study.model import Study
from sae_core.study.prepare import Cache

if TYPE_CHECKING:
    from sae_core.simulation.job import Job
    from sae_core.trials import Trials

UNDO_STEPS = 20


@dataclass
class Session:
    study: Study
    is_example: bool = False
    cache: Cache = field(default_factory=Cache)
    history: list[tuple[Study, bool]] = field(default_factory=list)
    choices: dict[str, Any] = field(default_factory=dict)
    """What is being looked at: the indicator, period, methods and so on."""
    pending: list[Problem] = field(default_factory=list)
    """Messages from the last edit, shown once."""
    revision: int = 0
    """Part of the key of widgets that cannot be set, such as editable tables, to reset them."""
    work: Background = field(default_factory=lambda: Background(patience=None))
    simulation: "Job | None" = None
    provisional: Results | None = None
    """The results on the screen, if some of them are not final."""
    language: str = field(default_factory=lambda: nearest_language(st.context.locale))
    refresh_due: bool = False
    refreshing: bool = False
    """Whether this run of the screen comes from finished work, and not from the user."""

    def results(self) -> Results:
        return self.work.results(self.study, self.cache)

    def trials(self) -> "Trials | None":
        """The simulation's finished replicates, if they are of the study as it now stands."""
        return self.simulation.trials_of(self.study) if self.simulation else None

    def project(self, results: Results) -> Project:
        return Project.of(self.study, results, self.trials())

    def keep(self, study: Study) -> None:
        if study != self.study:
            self.history = [*self.history[1 - UNDO_STEPS :], (self.study, self.is_example)]
            self.study = study

    def edit(self, change: Callable[[Study], Study]) -> None:
        """Apply a change. One that is refused leaves the study as it was, with a message."""
        try:
            self.keep(change(self.study))
        except InputError as error:
            self.pending.append(error.problem)

    def open(self, study: Study, is_example: bool = False) -> None:
        self.keep(study)
        self.is_example = is_example
        self.choices.clear()
        self.revision += 1

    def undo(self) -> None:
        if self.history:
            self.study, self.is_example = self.history.pop()
            self.revision += 1

    def tell(self, message: Message) -> None:
        self.pending.append(Problem("note", "done", message))


def current() -> Session:
    """The tab's session, which `tabs.take_seat` finds before any screen runs."""
    session: Session = st.session_state["session"]
    use_language(session.language)  # callbacks and fragments run without app.py
    return session


def first_session() -> Session:
    problems = []
    if path := os.environ.get(STUDY_VARIABLE):
        try:
            return Session(load_study(path))
        except InputError as error:
            problems.append(error.problem)
    return Session(load_example(), is_example=True, pending=problems)
