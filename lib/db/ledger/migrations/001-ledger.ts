export const ledger = `
create table xmlsluice.loads (
  id text primary key,
  number bigint generated always as identity unique,
  feed text not null,
  fingerprint text not null,
  file text not null,
  source text not null,
  digest text,
  mode text not null check (mode in ('replace', 'append', 'merge')),
  serial bigint,
  uploaded_at timestamptz not null,
  force boolean not null,
  -- The load lives only as long as a command's connection does.
  attended boolean not null,
  state text not null default 'loading'
    check (state in ('loading', 'publishing', 'waiting', 'published', 'skipped', 'failed', 'rolled_back')),
  reason text,
  started_at timestamptz not null default now(),
  ended_at timestamptz,
  -- Orders the published loads, which clocks cannot be trusted to do.
  publication bigint unique,
  -- What publishing needs of the feed, so that it outlasts a deploy.
  plan jsonb,
  totals jsonb,
  -- A transaction that began after the last batch was committed.
  sealed_by xid8,
  counts jsonb,
  seconds jsonb not null default '{}',
  warnings jsonb not null default '[]',
  -- The DTD that the rejects need in order to be read again.
  declarations jsonb,
  -- The last state that was written to the work bucket.
  reported text
);
create index on xmlsluice.loads (feed, publication) where state = 'published';
create index on xmlsluice.loads (feed) where state in ('loading', 'publishing', 'waiting');
create index on xmlsluice.loads (number) where reported is distinct from state;

create sequence xmlsluice.publications;

create table xmlsluice.batches (
  load text not null references xmlsluice.loads on delete cascade,
  number integer not null,
  bytes integer not null,
  records integer not null,
  loaded integer not null default 0,
  rejected integer not null default 0,
  filtered integer not null default 0,
  mended integer not null default 0,
  rows bigint[] not null default '{}',
  usage jsonb,
  primary key (load, number)
);

create table xmlsluice.rejects (
  load text not null references xmlsluice.loads on delete cascade,
  record bigint not null,
  entry text,
  line bigint not null,
  record_line bigint not null,
  "column" text,
  reason text not null,
  xml text not null,
  context text not null,
  primary key (load, record)
);

-- The live tables that xmlsluice made. Each has one partition, and keeps the one before it for a rollback.
create table xmlsluice.tables (
  schema text not null,
  name text not null,
  feed text not null,
  partition text not null,
  rows bigint not null,
  -- The indexes that the feed asked for, as opposed to users' own.
  indexes text[] not null,
  replaced_by text,
  previous_partition text,
  previous_rows bigint,
  primary key (schema, name)
);

-- A request that is delivered twice must not undo two loads.
create table xmlsluice.rollbacks (
  request text primary key,
  feed text not null,
  rolled_back_at timestamptz not null default now(),
  result jsonb not null
);
`;
