export const pulls = `
-- The supplier has replaced a file that was pulled, so its serial is no reason to skip it.
alter table xmlsluice.loads add reissue boolean not null default false;

-- The last version that was pulled from each address. Its load tells whether it is live.
create table xmlsluice.pulled_files (
  feed text not null,
  address text not null,
  load text not null references xmlsluice.loads on delete cascade,
  name text not null,
  etag text,
  modified text,
  size bigint,
  sha256 text not null,
  -- A file before it has been replaced, so it must be loaded again.
  is_outdated boolean not null
);
-- An address may be too long for a B-tree.
create unique index pulled_files_address on xmlsluice.pulled_files (feed, md5(address));
`;
