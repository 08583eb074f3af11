name: log
files: log_*
records: /log/event
mode: { log_more*: append }
tables:
  event:
    columns:
      what: "@what"
      at: { path: "@at", type: timestamptz }
      day: { path: "@day", type: date }
      size: { path: "@size", type: double precision }
      ok: { path: "@ok", type: boolean }
      raw: { path: "@raw", type: bytea, binary: hex }
      data: { path: data, type: jsonb }
      words: { path: word, type: "text[]" }
