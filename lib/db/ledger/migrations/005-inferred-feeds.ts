export const inferredFeeds = `
create table xmlsluice.inferred_feeds (
  feed text primary key,
  yaml text not null
);
comment on table xmlsluice.inferred_feeds is 'The feed that load --infer last published with. The next file widens it.';
`;
