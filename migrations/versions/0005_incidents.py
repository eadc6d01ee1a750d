"""Incidents, their logs and their webhooks."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "incidents",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("number", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("timetable_id", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("state", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("planning_job_id", sa.Text(), nullable=True),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("kept_job_ids", ARRAY(sa.Text()), nullable=False),
        sa.Column("in_force", sa.LargeBinary(), nullable=True),
        sa.Column("log_length", sa.Integer(), nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.Column("created_by", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["timetable_id"], ["timetables.id"], name=op.f("incidents_timetable_id_fkey")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("incidents_pkey")),
        sa.UniqueConstraint("number", name=op.f("incidents_number_key")),
    )
    op.create_index(op.f("incidents_timetable_id_idx"), "incidents", ["timetable_id"])
    op.create_index(
        "incidents_open_idx", "incidents", ["status"], postgresql_where=sa.text("status = 'open'")
    )
    _create_numbered(
        "incident_log",
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("document", sa.JSON(none_as_null=True), nullable=False),
    )
    _create_numbered(
        "incident_deliveries",
        sa.Column("url", sa.Text(), nullable=False),
        sa.Column("body", sa.LargeBinary(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("due_at", sa.DateTime(timezone=True), nullable=False),
    )
    op.add_column("jobs", sa.Column("incident_id", sa.Text(), nullable=True))
    op.add_column(
        "jobs", sa.Column("proven_infeasible", sa.Boolean(), server_default=sa.text("false"), nullable=False)
    )
    op.create_index(op.f("jobs_incident_id_idx"), "jobs", ["incident_id"])
    op.create_foreign_key(
        op.f("jobs_incident_id_fkey"), "jobs", "incidents", ["incident_id"], ["id"], ondelete="CASCADE"
    )


def _create_numbered(table: str, *columns: sa.Column) -> None:
    op.create_table(
        table,
        sa.Column("incident_id", sa.Text(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        *columns,
        sa.ForeignKeyConstraint(
            ["incident_id"], ["incidents.id"], name=op.f(f"{table}_incident_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("incident_id", "number", name=op.f(f"{table}_pkey")),
    )


def downgrade() -> None:
    op.drop_column("jobs", "proven_infeasible")
    op.drop_column("jobs", "incident_id")
    for table in ("incident_deliveries", "incident_log", "incidents"):
        op.drop_table(table)
