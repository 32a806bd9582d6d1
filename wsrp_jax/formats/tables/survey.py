"""What became of each file, sheet and column of a day."""

from dataclasses import dataclass, field

from wsrp_jax.model.validation import warn


@dataclass
class Survey:
    """The readers fill it in as they go, so it also tells of a day that is refused."""

    faults: list[str] = field(default_factory=list)
    titles: dict[str, str | None] = field(default_factory=dict)  # each one's table, if it is read
    # By table, each heading's column: None if it is not read.
    columns: dict[str, dict[str, str | None]] = field(default_factory=dict)
    unread: list[str] = field(default_factory=list)  # what could have borne on the plan

    def not_read(self, source: str, what: str, why: str, table: str | None = None) -> None:
        """Warn, and keep it for the headline. why: goes on from `what`."""
        warn(source, f"NOT READ: {what}{why}")
        self.unread.append(f"{what} of the {table}" if table else what)
