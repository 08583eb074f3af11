name: shop
files: shop_*
records: /shop/item
serial: '_(\d+)\.xml$'
mode: { shop_change_*: merge }
merge:
  key: { id: "@id" }
  delete: { path: "@gone" }
maxRejects: 1
tables:
  item:
    columns:
      id: { path: "@id", type: integer }
      name: name
    key: [id]
    indexes: [[name]]
  tag:
    rows: tag
    columns:
      item_id: { path: ../@id, type: integer }
      label: .
    mergeKey: [item_id]
