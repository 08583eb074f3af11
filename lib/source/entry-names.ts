// What an entry's name says about it.
import picomatch from 'picomatch';

const SYSTEM_FILE = /(?:^|\/)(?:__MACOSX\/|\._[^/]*$|\.DS_Store$|Thumbs\.db$|desktop\.ini$)/i;
const HIDDEN_FILE = /(?:^|\/)\.[^/]*$/;
/** These start like XML, but hold no records. */
const NON_DATA_FILE = /\.(?:xsd|xslt?|dtd|ent|rng|sch|x?html?|svg|md)$/i;
/** As editors, patch and people name them. */
const BACKUP_COPY = /(?:\.(?:bak|bk|backup|old|orig|sav|save|swp|tmp)[.\d_-]*|~\d*~?|(?:^|\/)#[^/]*#)$/i;
const NAMED_AS_XML = /\.xml(?:\.(?:gz|bz2|xz|zst|zip|7z|lz4|lzma|lz|z|rar))?$/i;
const NAMED_AS_ARCHIVE = /\.(?:zip|7z|tar|tgz|gz|bz2|xz|zst)$/i;
const NAMED_AS_CONTAINER = /\.(?:zip|7z|tgz|tar(?:\.(?:gz|bz2|xz|zst))?)$/i;
/** These are zips of XML too, but they are somebody's notes. */
const OFFICE_FILE = /\.(?:docx|xlsx|pptx|od[tsp])$/i;
const OTHER_FORMAT =
  /\.(?:txt|log|[ct]sv|json|ya?ml|ini|pdf|rtf|doc|xls|ppt|png|jpe?g|gif|tiff?|bmp|webp|ico|md5|sha\d*(?:sum)?|sig|asc)$/i;

export const extensionOf = (name: string): string => name.slice(name.lastIndexOf('.')).toLowerCase();
export const isNamedAsOtherFormat = (name: string): boolean => OTHER_FORMAT.test(name);
export const isSystemFile = (name: string): boolean => SYSTEM_FILE.test(name);
export const isHidden = (name: string): boolean => HIDDEN_FILE.test(name);
export const holdsNoRecords = (name: string): boolean => NON_DATA_FILE.test(name) || OFFICE_FILE.test(name);
export const isBackupCopy = (name: string): boolean => BACKUP_COPY.test(name);
export const isNamedAsXml = (name: string): boolean => NAMED_AS_XML.test(name);
export const isNamedAsArchive = (name: string): boolean => NAMED_AS_ARCHIVE.test(name);
/** As an archive that has entries, and not as one compressed file. */
export const isNamedAsContainer = (name: string): boolean => NAMED_AS_CONTAINER.test(name);

/** The feed's `entries`. An entry of an inner archive has that archive's name as its folder. */
export class EntryGlob {
  readonly matches: (name: string) => boolean;
  /** Whether a leading dot is all that keeps it from being read. */
  readonly hides: (name: string) => boolean;
  private readonly folders: ((name: string) => boolean)[];

  /** `prefix` is the part of each name that the glob is not meant to see. */
  constructor(
    readonly text: string,
    private readonly prefix = '',
  ) {
    const [matches, matchesWithDots] = [false, true].map((dot) =>
      picomatch(text, { nocase: true, basename: !text.includes('/'), dot }),
    );
    const asksForHidden = /(?:^|[/{,])\.[^/]*$/.test(text);
    this.matches = (name) => matches(name.slice(prefix.length));
    this.hides = (name) =>
      /(?:^|\/)\./.test(name) &&
      matchesWithDots(name.slice(prefix.length)) &&
      (!this.matches(name) || (isHidden(name) && !asksForHidden));
    const steps = text.split('/').slice(0, -1);
    this.folders = steps.flatMap((step, index) =>
      step === '**' || step === '' ? [] : picomatch(steps.slice(0, index + 1).join('/'), { nocase: true }),
    );
  }

  /** Whether it names something inside an entry, as `*.zip/*.xml` does. */
  reachesInto(name: string): boolean {
    return this.folders.some((matches) => matches(name.slice(this.prefix.length)));
  }

  /** For one of several files that are loaded together. The glob is for what is in each. */
  within(file: string): EntryGlob {
    return new EntryGlob(this.text, `${file}/`);
  }
}
