-- What each consumer has been sent. After a delivery that is not a repeat, the consumer holds every day from
-- from_date to through_date as it stood at change_id.
CREATE TABLE ledger.receipts (
    receipt_id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    consumer text NOT NULL,
    benchmark text NOT NULL,
    change_id bigint NOT NULL,
    from_date date NOT NULL,
    through_date date NOT NULL,
    -- The publication dates that were sent, and the version of each.
    days date[] NOT NULL,
    versions integer[] NOT NULL,
    withdrawn date[] NOT NULL,
    withdrawn_reference_dates date[] NOT NULL,
    -- Null where the only news was a withdrawal, and an operator confirmed that the consumer had deleted the day.
    name text,
    sha256 text,
    destination text NOT NULL,
    is_repeat boolean NOT NULL,
    actor text NOT NULL,
    run_id text,
    due_at timestamptz NOT NULL,
    delivered_at timestamptz NOT NULL
);
CREATE INDEX ON ledger.receipts (consumer, benchmark, receipt_id);
CREATE INDEX ON ledger.receipts (consumer, name);

-- A row with no fault is committed before a delivery is sent, because after a crash the consumer may hold days
-- that have no receipt. A fault is recorded only when it differs from the last one.
CREATE TABLE ledger.delivery_attempts (
    attempt_id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    consumer text NOT NULL,
    benchmark text NOT NULL,
    after_receipt_id bigint NOT NULL,
    change_id bigint NOT NULL,
    through_date date NOT NULL,
    fault text,
    attempted_at timestamptz NOT NULL
);
CREATE INDEX ON ledger.delivery_attempts (consumer, benchmark, after_receipt_id);
CREATE INDEX ON ledger.delivery_attempts (consumer, benchmark, through_date);

-- The e-mails about revisions. One that the mail server refused for good has the reason, and is not sent again.
CREATE TABLE ledger.revision_notices (
    consumer text NOT NULL,
    change_id bigint NOT NULL REFERENCES ledger.changes,
    address text NOT NULL,
    refusal text,
    sent_at timestamptz NOT NULL,
    PRIMARY KEY (consumer, change_id, address)
);

CALL ledger.make_append_only('receipts', 'delivery_attempts', 'revision_notices');
