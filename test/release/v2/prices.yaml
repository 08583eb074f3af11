name: prices
files: prices_*
records: /prices/price
tables:
  price:
    existing: true
    columns:
      sku: "@sku"
      amount: { path: "@amount", type: numeric }
