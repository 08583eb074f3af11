name: stock
files: stock_*
records: /stock/bin
merge:
  key: { code: "@code" }
tables:
  bin:
    columns:
      code: "@code"
      amount: { path: "@amount", type: numeric }
    key: [code]
