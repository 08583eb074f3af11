#!/usr/bin/env bash
# Installs the package outside the checkout, and uses it as a new user would. It needs the npm registry.
# usage: check.sh [SPEC]   where SPEC, such as git+file:///path, stands in for a fresh tarball
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
app=$(mktemp -d)
trap 'rm -rf "$app"' EXIT
unset DATABASE_URL

install() { npm install --prefer-offline --no-audit --no-fund --loglevel=error "$@" >/dev/null; }
pinned() { node -p "'$1@' + require('$root/package.json').devDependencies['$1']"; }
compile() {
  "$root/node_modules/.bin/tsc" --strict --module nodenext --target es2022 --types node --outDir out "$@"
}

spec=${1:-$app/$(cd "$root" && npm pack --silent --pack-destination "$app")}
cp "$root"/test/package/app/* "$app"
cd "$app"
echo '{ "type": "module" }' >package.json
install "$spec"
if [ -e node_modules/aws-cdk-lib ] || [ -e node_modules/constructs ]; then
  echo 'The command line must not pull in the CDK.' >&2
  exit 1
fi

npx xmlsluice load prices.xml
[ "$(npx xmlsluice sql --quiet 'select min(sku), sum(amount) from price' | xargs)" = 'min sum A1 21.50' ]

# Without SaxonJS, a feed with a style sheet must name what to install, and that must be enough.
printf 'xslt: double.xsl\n' | cat prices.yaml - >doubled.feed
if advice=$(npx xmlsluice check prices.xml --feed doubled.feed 2>&1); then
  echo 'A style sheet ran without SaxonJS.' >&2
  exit 1
fi
read -ra packages < <(grep -oP '(?<=`npm install )[^`]+' <<<"$advice")
install "${packages[@]}"
npx xmlsluice export prices.xml --feed doubled.feed --quiet | grep -q '"sku":"A1A1"'

install "$(pinned @types/node)" "$(pinned aws-cdk-lib)" "$(pinned constructs)"
compile library.ts
node out/library.js
compile --skipLibCheck stack.ts
node out/stack.js
echo 'The package installs, loads, type-checks and synthesizes.'
