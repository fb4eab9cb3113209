"""Finding objects by folder and by digest; a store's room; origins, renames and purges."""

import logging

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

log = logging.getLogger("auditd.migration")


def upgrade() -> None:
    if op.get_bind().scalar(sa.text("SELECT max(id) FROM objects")):
        log.info("Upgrading the catalog: new indexes.", extra={"action": "migration"})
    op.add_column("stores", sa.Column("room", sa.Text()))
    op.add_column("objects", sa.Column("origin_id", sa.Integer()))
    for table, flag in (("stores", "draining"), ("leftovers", "moved")):
        op.add_column(
            table, sa.Column(flag, sa.Boolean(), nullable=False, server_default=sa.false())
        )
    op.execute(
        """UPDATE leftovers SET moved = ('moved' = coalesce((SELECT fate FROM versions
        WHERE versions.object_id = leftovers.object_id AND fate IN ('moved', 'retired')
        ORDER BY number DESC LIMIT 1), ''))"""
    )
    path = "path" if op.get_bind().dialect.name == "sqlite" else "substr(path, 1, 2000)"
    op.execute(f"CREATE INDEX objects_path ON objects ({path})")
    op.create_index("objects_digest", "objects", [sa.text("substr(sha256, 1, 4)")])
    op.create_table(
        "erasures",
        sa.Column("store_id", sa.Integer(), sa.ForeignKey("stores.id"), primary_key=True),
        sa.Column("object_id", sa.BigInteger(), sa.ForeignKey("objects.id"), primary_key=True),
        sa.Column("name", sa.LargeBinary(), nullable=False),
        sa.Column("size", sa.BigInteger()),
        sa.Column("mtime_ns", sa.BigInteger()),
        sa.Column("tag", sa.Text()),
        sa.Column("problem", sa.Text()),
    )
