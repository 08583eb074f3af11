name: stock
files: stock_*
records: /stock/bin
tables:
  bin:
    columns:
      code: "@code"
      amount: { path: "@amount", type: numeric }
