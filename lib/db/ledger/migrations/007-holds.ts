export const holds = `
alter table xmlsluice.loads
  drop constraint loads_state_check,
  add constraint loads_state_check
    check (state in ('loading', 'publishing', 'waiting', 'held', 'published', 'skipped', 'failed', 'rolled_back')),
  -- The results of the feed's checks.
  add checks jsonb not null default '[]',
  add held_at timestamptz,
  -- Someone has asked for it to be published although it was held.
  add approved boolean not null default false,
  -- It is never published, takes no place among the feed's files, and is removed when it ends.
  add dry_run boolean not null default false;

drop index xmlsluice.loads_feed_idx;
create index on xmlsluice.loads (feed) where state in ('loading', 'publishing', 'waiting', 'held');
`;
