"""The audit trail, the count of live workers, and new ranks for the jobs that wait."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "audit",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("number", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("subject_id", sa.Text(), nullable=False),
        sa.Column("details", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("request_id", sa.Text(), nullable=True),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.Column("created_by", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("audit_pkey")),
        sa.UniqueConstraint("number", name=op.f("audit_number_key")),
    )
    op.create_index(op.f("audit_subject_id_idx"), "audit", ["subject_id"])
    op.create_table(
        "worker_counts",
        sa.Column("process_id", sa.Text(), nullable=False),
        sa.Column("workers", sa.Integer(), nullable=False),
        sa.Column("seen_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("process_id", name=op.f("worker_counts_pkey")),
    )
    # A job whose ticket is gone gets a new one within a second, in the same order.
    op.execute("DELETE FROM procrastinate_jobs WHERE queue_name = 'solve' AND status = 'todo'")


def downgrade() -> None:
    op.drop_table("worker_counts")
    op.drop_table("audit")
