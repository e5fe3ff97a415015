"""Keeping recalibrations, and choosing the one in use. Each change is logged."""

from datetime import UTC, datetime
from uuid import UUID

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.store.errors import NotFoundError
from coughsure.cp_service.store.people import audit
from coughsure.cp_service.store.tables import Recalibration, Token

_IS_IN_USE = Recalibration.in_use_since.is_not(None)
_IN_USE = (
    sa.select(Recalibration.id, Recalibration.installed)
    .where(_IS_IN_USE)
    .order_by(Recalibration.in_use_since.desc())
)


def find_in_use(session: Session) -> sa.Row[UUID, str] | None:
    """Its `id` and `installed`. Every scoring asks this."""
    return session.connection().execute(_IN_USE).first()


def list_recalibrations(session: Session, installed: str) -> list[Recalibration]:
    """Those made of one model, newest first."""
    query = sa.select(Recalibration).filter_by(installed=installed)
    return list(session.scalars(query.order_by(Recalibration.created_at.desc())))


def get_recalibration(session: Session, installed: str, recalibration_id: UUID) -> Recalibration:
    found = session.get(Recalibration, recalibration_id)
    if found is None or found.installed != installed:
        raise NotFoundError("the installed model has no such recalibration")
    return found


def add_recalibration(session: Session, new: Recalibration, *, by: Token) -> Recalibration:
    """The same reviews give the same recalibration, which is kept once."""
    query = sa.select(Recalibration).filter_by(installed=new.installed, content=new.content)
    if same := session.scalars(query).first():
        same.comparison = new.comparison  # More copies may have been left out since.
        return same
    session.add(new)
    audit.record(session, by, f"make recalibration {new.model_id} from reviews", None)
    return new


def put_into_use(session: Session, chosen: Recalibration, *, by: Token) -> None:
    if chosen.in_use_since is None:
        # One statement on every row, so that two admins at once cannot leave two in use.
        now = sa.literal(datetime.now(UTC), Recalibration.in_use_since.type)
        since = sa.case((Recalibration.id == chosen.id, now))
        session.execute(sa.update(Recalibration).values(in_use_since=since))
        audit.record(session, by, f"put recalibration {chosen.model_id} into use", None)


def go_back(session: Session, *, by: Token) -> None:
    """Leave the installed model as it is."""
    for model_id in _stop_using(session, sa.true()):
        audit.record(session, by, f"stop using recalibration {model_id}", None)


def retire_unless_of(session: Session, installed: str) -> list[str]:
    """End the use of another model's recalibration, lest it return with that model. Name it."""
    retired = _stop_using(session, Recalibration.installed != installed)
    for model_id in retired:
        action = f"stop using recalibration {model_id}, as another model is installed"
        audit.record(session, None, action, None)
    return retired


def _stop_using(session: Session, which: sa.ColumnElement[bool]) -> list[str]:
    query = sa.update(Recalibration).where(_IS_IN_USE, which).values(in_use_since=None)
    return list(session.scalars(query.returning(Recalibration.model_id)))
