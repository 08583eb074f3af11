# yaml-language-server: $schema=./feed.schema.json
#
# The flow file of the UK rail Retail Control Service: who may sell which fares, and by which fulfilment method.
# The format is inferred from public programs that read the 2017 feed. No real file or specification was at hand.
#
#   <F i="I" r="01000" o="0027" d="1072">
#     <T t="7DS"><FF u="991231" f="170108" s="011000" p="170101" k="0042" fm="00001"/></T>
#   </F>
name: rcs
files: RCS_[RU]_F_*
records: //F
module: rcs.ts
ignore: ["**/Header"]

# RCS_R_F_yymmdd_nnnnn is a full refresh and RCS_U_F_yymmdd_nnnnn an update. The serial orders them; the date does not.
serial: '_\d{6}_(\d+)(?:\D|$)'
mode:
  RCS_U_*: merge
# About one flow in a hundred changes from one refresh to the next.
replaceBy: sync
merge:
  key: { origin_nlc: "@o", destination_nlc: "@d", route_code: "@r" }
  delete: { path: "@i", equals: D }

tables:
  rcs_flow:
    rows: T/FF
    columns:
      origin_nlc: { path: ../../@o, collate: C, required: true }
      destination_nlc: { path: ../../@d, collate: C, required: true }
      route_code: { path: ../../@r, collate: C, required: true }
      ticket_code: { path: ../@t, collate: C, required: true }
      fulfilment_method: { path: "@fm", type: smallint, required: true }
      start_date: { path: "@f", type: date, format: yyMMdd, required: true }
      end_date: { path: "@u", type: date, format: yyMMdd, required: true }
      availability_date: { path: "@p", type: date, format: yyMMdd }
      product_reference: "@k"
      season_details: { path: "@s", type: "text[]", convert: seasonPeriods, default: null }
    indexes:
      - [origin_nlc, destination_nlc, route_code]
