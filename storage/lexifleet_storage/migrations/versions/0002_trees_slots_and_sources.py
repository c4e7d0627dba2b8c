"""Trees get identities of their own. A released migration is never edited."""

import json
import zlib

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _name_trees(op.get_bind())


def _name_trees(connection: sa.Connection) -> None:
    """A tree was known by its ceiling alone, with −1 for the one that follows the incumbent."""
    op.add_column("lf_work", sa.Column("prover", sa.Text))
    op.execute("UPDATE lf_work SET prover = 'subtree', tree = NULL WHERE tree = -1")
    for work_id in connection.scalars(sa.text("SELECT id FROM lf_work WHERE tree IS NOT NULL")).all():
        state = connection.scalar(sa.text("SELECT state FROM lf_work WHERE id = :id"), {"id": work_id})
        named = {"id": work_id, "prover": json.loads(zlib.decompress(state))["kind"]}
        connection.execute(sa.text("UPDATE lf_work SET prover = :prover WHERE id = :id"), named)
