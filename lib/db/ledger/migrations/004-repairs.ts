export const repairs = `
alter table xmlsluice.batches
  add repaired_ampersands integer not null default 0,
  add repaired_entities integer not null default 0;

-- A long context is stored once. NULL stands for that of the load's reject before this one.
alter table xmlsluice.rejects alter context drop not null;
`;
