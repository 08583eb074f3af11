name: atlas
files: atlas_*
records: /atlas/town
schema: atlas
replaceBy: swap
tables:
  town:
    columns:
      id: { path: "@id", type: integer }
      name: "@name"
    key: [id]
