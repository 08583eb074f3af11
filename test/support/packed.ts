// Small files made by xz, zstd and 7-Zip. Unless a comment says otherwise, each holds <r><a>1</a><a>2</a></r>.

const bytes = (...base64) => Buffer.from(base64.join(''), 'base64');

/** The values of the records in the long files. */
export const LONG = Array.from({ length: 20_000 }, (_, index) => String((index % 500) ** 2 % 1000));

export const PACKED = {
  xz: bytes(
    '/Td6WFoAAATm1rRGAgAhAQwAAACPmEGc4AAWABVdAB4cg8PCWU24CqPOMWQkmqbayaEQqAAAAAC0nJQ1C+ZQuAABMRdeNwhlH7bzfQEAAAAA',
    'BFla',
  ),
  /** Two streams with padding between them, one with CRC-32 and one with SHA-256. */
  xzInTwo: bytes(
    '/Td6WFoAAAFpIt42AgAhAQwAAACPmEGcAQAKPHI+PGE+MTwvYT4AANPRQTQAAR8LPWIOepBCmQ0BAAAAAAFZWgAAAAD9N3pYWgAACuH7DKEC',
    'ACEBDAAAAI+YQZwBAAs8YT4yPC9hPjwvcj4AstZtZsbqt8cQyn8m+TcOB1llQ6vhQKNo4pRU1XC8/gcAATwM/4DDWhibS5oBAAAAAApZWg==',
  ),
  /** `LONG`, with a dictionary much smaller than that. */
  xzLong: bytes(
    '/Td6WFoAAATm1rRGAgAhAQIAAAC875584wAmAqldAB4cg8PCWU20zj/OMWQg2WvQRsNx4urclo1yrRZVVeM4x9qFVkLBs1TtUOJS/U3u5UZX',
    'qSmr7Pr5c4utip1InZ4XzbeR6LG4fh1+Uaf3Qx0wFKsd+R00snk6jBllLtfUcK6tQFpoJGCQTHxhT/j5lW2d224kU6+L21spCu7jcXnKKCM2',
    'X66koFza4y4VTdd/2tPwBNbkiiW4uinVJc3/XpckjFb5I1oTiAi2fAq5zPVmh2aaiJxrPrjvnN3AaW7YVZdE/uqJCd44qev0L7Iy7CYT6k6X',
    'nOazxtAQ2F55CFpYW82aeoF1KY6fFQuoP/QPVl9c/0SH8M4TX6PogcCr2uxGGoRHI/fPCpCK11b9QefN3Gz45U96ggLgGsKSGmW3FoHy3Qac',
    'o+nbpMNAmcH0vv56M4JmSJcbDugsjwHnHfmJPB7y7imQ9UVVaMtJkvR42t7tzBR8xgu6cac6zPgKEXNOXcJCns4XjdsqY1i/bLK5VQJzcxtL',
    '97xVW8cyHxOL6aVz6Niuicfoniq4uXYKtc5B2POfB4A1Y2C3bHW0WSR0VUh+NlE7lNdNqmd4YEqtk3unvOqVUaSej0U7n5CnmUSsnjQ3c7+a',
    'BN9fv6U18lDSEaoZB1ZFvV2hz2gym3SUbfCiCRQLht6QcJQNhENMeefZMoJa1FFvUMGMrZ2TyD8cqhKMOhnSvGHGOaygjLV1yKwybEkQnKHA',
    'qirB3iD2iEhf3WEk4SIdRmQ+ooJUH5Kf3m42q5hUG+395L/RyTnx4jY2sEOKgJiwIQKlFtWPUM1L7FtsehdfPIiMIOFqvLWbhlbolPAPkbQy',
    'UoYzFNjy5wqxbfQ5mc2jCbC3vM3CjZLxWbh5B9KgnSHXTzPVgKdtMo+z+LDoqIoIimdc4pIGK8yQNhsjTGBKBgAAAAAc+ImWs04w6QABxQWn',
    'gAwAmqGs17HEZ/sCAAAAAARZWg==',
  ),
  /** Two frames. */
  zstd: bytes('KLUv/QRYWQAAPHI+PGE+MTwvYT5qyJypKLUv/QRYYQAAPGE+MjwvYT48L3I+ciFsiA=='),
  /** 1.xml and 2.xml as one LZMA2 stream, with an empty file, a folder and a compressed header. */
  solid7z: bytes(
    'N3q8ryccAATR7mcrggAAAAAAAAAgAAAAAAAAABhF0U/gAB0AFl0AHhyDw8JZTbgKpDo5SmFm6RDSUItUAAAAAIEzB64Pz+swFA/r6py/Nj3/',
    'IWmL/iH8oOA7WgQxKyQoYOp+uOZEDhb77Mie8QMc06CeZcFow5kAceheMpgmI6DjGZkRyV0tYjR8Q/V6aiKBrdd5fSNMDWfcR09zJDazYQAA',
    'FwYeAQlkAAcLAQABIwMBAQVdABAAAAx6CgHAQtgTAAA=',
  ),
  /** The same two, each by itself. */
  lzma7z: bytes(
    'N3q8ryccAATJjHilKAAAAAAAAABmAAAAAAAAAOmy6vcAHhyDw8JZTbgKpDo5SmEhW9evAAAeHIPDwllNu0cMOjlKYSFb168AAQQGAAIJFBQA',
    'BwsCAAEjAwEBBV0AEAAAASMDAQEFXQAQAAAMDw8ACAoBhly8BENgMT0AAAUCGQUAAAAAABEZADEALgB4AG0AbAAAADIALgB4AG0AbAAAABUK',
    'AQAggKSBIICkgQAA',
  ),
  /** The same two, solid. */
  bzip7z: bytes(
    'N3q8ryccAASMo0VWgQAAAAAAAAAgAAAAAAAAANdR/aJCWmg5MUFZJlNZuWYHUAAABhmAAACwBSAAEAAgACCqmm0CGAsiT72GmNUpwu5IpwoS',
    'FyzA6gAAAIEzB64P0VujJKCQoHJD1LHijEcM8oLLUEYz4+Ufeg/lAk8hfDnGNjcAMcAVwGKwYNLi6wq1z2P3rHBx63ogtmfFMeC6PlK+AAAX',
    'BjYBCUsABwsBAAEjAwEBBV0AEAAADFYKAV9UUUEAAA==',
  ),
  /** `LONG`, as LZMA with a dictionary of 64 KB. */
  long7z: bytes(
    'N3q8ryccAASn3ZUvrAIAAAAAAABOAAAAAAAAAHMYMMAAHhyDw8JZTbTOP84xZCDZa9BGw3Hi6tyWjXKtFlVV4zjH2oVWQsGzVO1Q4lL9Te7l',
    'RlepKavs+vlzi62KnUidnhfNt5Hosbh+HX5Rp/dDHTAUqx35HTSyeTqMGWUu19Rwrq1AWmgkYJBMfGFP+PmVbZ3bbiRTr4vbWykK7uNxecoo',
    'IzZfrqSgXNrjLhVN13/a0/AE1uSKJbi6KdUlz2kwmgBoiMZyaOSPLte4L6WilAapqYCptbVAvI5hmCppimN8uNYKF8cFuEhoK7IDbFTIy2o6',
    'hyLZNLfDRYsHFpAUGuvOo7tLdbP84cuqr52t2TyhFfNsmsGZBJaqD3RaQT6e8oDzHxYu7Q2DAkS3Ne8TiDA9RxZY5TviKCFfK74oHw0ZT4Mg',
    'tGBCewQrL8q0V2VYbmqf5cYyhu68TaWhA5RQaXRUw3tDJVDlNIl/cy5/XjF8Jw6ToDA20JB3ZdPNaauhmOIPL3lQNSwm1qyqEWMx6yFazTlq',
    'CChr5Al9Q8P3GYujzK34oHfKsb7bCh0i25U5w1B7/rVkAzvM6BZ13epbPmIx77BD5wy6djvQnR0Lolu4jAaefnCrun9GicmY7dFpJ+qSqqij',
    'a0VE5MyclKpNUoHOuwjsddVgZTDOHaEGEXJujnSxFDo4ve2WWIqZD35EcIBuxqnktglPv4kQsWJWaUI9tg0Qbjisn7Toi1TE0OalXyonHinb',
    'YdIM9LjBTuRUjsvGouNowW6oaJDidAJbsWx2FbvY6Ng0Tjug4tGDwzTY4zA6A87JJpIF1ZEJ9g8a51oqr6eDG6NSjOQHeqAtflsE9oQNtuhG',
    'NvM4jGOxjCooJjtpcAXzzfmQn+t9u6hDFv5j8Bh/hRpJzk+m162hbr+3uVhbT8+yyXQaZAz+stKDZ8E7LqdrEcS5mwABBAYAAQmCrAAHCwEA',
    'ASMDAQEFXQAAAQAMwycAAAgKAeoPHqUAAAUBGQMAAAAREwBsAG8AbgBnAC4AeABtAGwAAAAZABUGAQAggKSBAAA=',
  ),
  /** 1.xml. */
  ppmd7z: bytes(
    'N3q8ryccAAQJTRAYEAAAAAAAAABGAAAAAAAAAG55iL8APDfESkdnhrhzrKwjtnYAAQQGAAEJEAAHCwEAASMDBAEFBgAAAQAMDwAICgGGXLwE',
    'AAAFARkGAAAAAAAAEQ0AMQAuAHgAbQBsAAAAFQYBACCApIEAAA==',
  ),
  /** 1.xml, with its header. */
  encrypted7z: bytes(
    'N3q8ryccAATBhID2gAAAAAAAAAAuAAAAAAAAAIUUUNf0TQhKFIjwJHJqV5MNVhYFVgFuaAUJLylhD3u8zHsDbBCTz5yfhUTsndE7OXZIkiQO',
    'CRsbU4OGPQCsmMzglWR6WVnKALccOw+J+AiCCLFx6j30HEAL2Ii6D2BiUHkvtryAjb4Xjlc0R7TEkoM03GynW33/vvkl1kCPGanDsLMyqxcG',
    'IAEJYAAHCwEAASQG8QcBElMPBBcAIoEa32ya9V9v9vXDrQxWCgE121VBAAA=',
  ),
  /** `LONG`. */
  lzmaZip: bytes(
    'UEsDBD8AAgAOAAAAIQDqDx6lugIAACcAAwAIAAAAbG9uZy54bWwaAgUAXQAABAAAHhyDw8JZTbTOP84xZCDZa9BGw3Hi6tyWjXKtFlVV4zjH',
    '2oVWQsGzVO1Q4lL9Te7lRlepKavs+vlzi62KnUidnhfNt5Hosbh+HX5Rp/dDHTAUqx35HTSyeTqMGWUu19Rwrq1AWmgkYJBMfGFP+PmVbZ3b',
    'biRTr4vbWykK7uNxecooIzZfrqSgXNrjLhVN13/a0/AE1uSKJbi6KdUlz2kwmgBoiMZyaOSPLte4L6WilAapqYCptbVAvI5hmCppimN8uNYK',
    'F8cFuEhoK7IDbFTIy2o6hyLZNLfDRYsHFpAUGuvOo7tLdbP84cuqr52t2TyhFfNsmsGZBJaqD3RaQT6e8oDzHxYu7Q2DAkS3Ne8TiDA9RxZY',
    '5TviKCFfK74oHw0ZT4MgtGBCewQrL8q0V2VYbmqf5cYyhu68TaWhA5RQaXRUw3tDJVDlNIl/cy5/XjF8Jw6ToDA20JB3ZdPNaauhmOIPL3lQ',
    'NSwm1qyqEWMx6yFazTlqCChr5Al9Q8P3GYujzK34oHfKsb7bCh0i25U5w1B7/rVkAzvM6BZ13epbPmIx77BD5wy6djvQnR0Lolu4jAaefnCr',
    'un9GicmY7dFpJ+qSqqija0VE5MyclKpNUoHOuwjsddVgZTDOHaEGEXJujnSxFDo4ve2WWIqZD35EcIBuxqnktglPv4kQsWJWaUI9tg0Qbjis',
    'n7Toi1TE0OalXyonHinbYdIM9LjBTuRUjsvGouNowW6oaJDidAJbsWx2FbvY6Ng0Tjug4tGDwzTY4zA6A87JJpIF1ZEJ9g8a51oqr6eDG6NS',
    'jOQHeqAtflsE9oQNtuhGNvM4jGOxjCooJjtpcAXzzfmQn+t9u6hDFv5j8Bh/hRpJzk+m162hbr+3uVhbT8+yyXQaZAz+stKDZ8E7LqdrEfb8',
    'J4P/8qRZ4VBLAQI/Az8AAgAOAAAAIQDqDx6lugIAACcAAwAIAAAAAAAAAAAAIICkgQAAAABsb25nLnhtbFBLBQYAAAAAAQABADYAAADgAgAA',
    'AAA=',
  ),
};
