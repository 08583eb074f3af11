# yaml-language-server: $schema=./feed.schema.json
#
# Posts.xml from a Stack Exchange data dump. Load the dump's 7-Zip archive as it is, or the file from it.
# Each site's dump replaces the table: to keep several sites, copy this feed and give each its own `name` and `schema`.
#
#   <row Id="1" PostTypeId="1" CreationDate="2015-01-27T20:09:32.720" Score="20" Body="&lt;p&gt;…" Tags="&lt;a&gt;&lt;b&gt;" />
name: stackexchange
files: [Posts.xml, Posts.xml.*, "*.stackexchange.com.7z", "*-Posts.7z"]
entries: Posts.xml
records: /posts/row
module: stackexchange.ts
# Some posts hold control characters.
forbiddenCharacters: replace

tables:
  stackexchange_post:
    columns:
      id: { path: "@Id", type: integer }
      post_type: { path: "@PostTypeId", type: smallint, required: true } # 1 is a question and 2 an answer
      parent_id: { path: "@ParentId", type: integer } # an answer's question
      accepted_answer_id: { path: "@AcceptedAnswerId", type: integer }
      title: "@Title"
      body: "@Body" # HTML
      tags: { path: "@Tags", type: "text[]", convert: tagNames }
      score: { path: "@Score", type: integer }
      view_count: { path: "@ViewCount", type: integer }
      answer_count: { path: "@AnswerCount", type: integer }
      comment_count: { path: "@CommentCount", type: integer }
      favorite_count: { path: "@FavoriteCount", type: integer }
      owner_id: { path: "@OwnerUserId", type: integer }
      owner_name: "@OwnerDisplayName"
      last_editor_id: { path: "@LastEditorUserId", type: integer }
      last_editor_name: "@LastEditorDisplayName"
      content_license: "@ContentLicense"
      # The dumps give UTC without saying so.
      created_at: { path: "@CreationDate", type: timestamptz, timezone: UTC, required: true }
      edited_at: { path: "@LastEditDate", type: timestamptz, timezone: UTC }
      active_at: { path: "@LastActivityDate", type: timestamptz, timezone: UTC }
      closed_at: { path: "@ClosedDate", type: timestamptz, timezone: UTC }
      community_owned_at: { path: "@CommunityOwnedDate", type: timestamptz, timezone: UTC }
    key: [id]
    indexes: [[parent_id]]
