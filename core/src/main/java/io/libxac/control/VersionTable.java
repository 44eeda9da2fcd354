package io.libxac.control;

/**
 * Says which version of which page is in each frame of the pool. Only the latch holder writes it.
 * Anyone reads it with no lock, and so does transaction.c.
 *
 * <p>Pages are hashed into buckets, and each bucket chains its versions newest first. A bucket's
 * word holds the first frame of its chain and a count of removals. A frame that leaves a chain may
 * be reused at once, so a reader must start again whenever it sees that count change.
 */
public final class VersionTable {
  /** Stands in place of a frame at the end of a chain. */
  public static final int NONE = 0;

  public static final int FIRST_FRAME = 1;
  public static final int MAX_FRAMES = 1 << 23;

  /** A frame's state when nobody can be reading it. */
  public static final int FREE = 0;

  /** A frame's state while it is a version in its bucket's chain. */
  public static final int LINKED = 1;

  /** A frame's state when it has left its chain, but a transaction may still be reading it. */
  public static final int RETIRED = 2;

  private static final int BUCKET_BITS = 18;
  static final int BUCKET_SPREAD = 40503;
  private static final long REMOVAL = 1L << Integer.SIZE;
  static final int BUCKETS_BYTES = Long.BYTES << BUCKET_BITS;

  // A frame's entry is three longs and two ints.
  private static final int VERSION_KEY = 0;
  private static final int VERSION_TIMESTAMP = VERSION_KEY + Long.BYTES;
  private static final int VERSION_LINES = VERSION_TIMESTAMP + Long.BYTES;
  private static final int VERSION_NEXT = VERSION_LINES + Long.BYTES;
  private static final int VERSION_STATE = VERSION_NEXT + Integer.BYTES;
  private static final int VERSION_BYTES = VERSION_STATE + Integer.BYTES;

  private final Control control;

  /** Where the entries start. A dead session of the first release has them in another place. */
  private final int versionsAt;

  VersionTable(Control control) {
    this.control = control;
    this.versionsAt = control.get(Layout.VERSIONS_AT) == 0 ? Layout.OLD_VERSIONS : Layout.VERSIONS;
  }

  /** Makes an empty table in a new control file. */
  static void format(Control control) {
    control.set(Layout.VERSIONS_AT, Layout.VERSIONS);
    new VersionTable(control).rewind(FIRST_FRAME);
  }

  /** The length of a new control file that has entries for so many frames. */
  static int fileBytes(int frames) {
    return Layout.VERSIONS + frames * VERSION_BYTES;
  }

  /** The least length of a control file of any version. */
  static int minFileBytes() {
    return Layout.OLD_VERSIONS;
  }

  /** The length that this control file must have. */
  int usedBytes() {
    return field(capacity(), 0);
  }

  /** Neighbouring pages get neighbouring buckets, so a small file uses few cache lines. */
  public static int bucket(long key) {
    return ((int) key + (int) (key >> BUCKET_BITS) * BUCKET_SPREAD) & ((1 << BUCKET_BITS) - 1);
  }

  /** A bucket's word, for {@link #firstFrame} and {@link #hasRemovalBetween}. */
  public long readBucket(int bucket) {
    return control.get(bucketAt(bucket));
  }

  public static int firstFrame(long word) {
    return (int) word;
  }

  public static boolean hasRemovalBetween(long word, long laterWord) {
    return (word ^ laterWord) >>> Integer.SIZE != 0;
  }

  public void setFirstFrame(int bucket, int frame) {
    control.set(bucketAt(bucket), (readBucket(bucket) & -REMOVAL) | frame);
  }

  public void countRemoval(int bucket) {
    control.set(bucketAt(bucket), readBucket(bucket) + REMOVAL);
  }

  /** Fills in a free frame's entry. Readers find it only once it is linked into its chain. */
  public void describe(int frame, long key, long timestamp, long lines, int next) {
    control.set(field(frame, VERSION_KEY), key);
    setTimestamp(frame, timestamp);
    setLines(frame, lines);
    setNext(frame, next);
    setState(frame, LINKED);
  }

  public long key(int frame) {
    return control.get(field(frame, VERSION_KEY));
  }

  /** The commit that made the version. For a retired frame, the clock when it was retired. */
  public long timestamp(int frame) {
    return control.get(field(frame, VERSION_TIMESTAMP));
  }

  public void setTimestamp(int frame, long timestamp) {
    control.set(field(frame, VERSION_TIMESTAMP), timestamp);
  }

  /** The lines that may differ from the page's next older version, or from the file. */
  public long lines(int frame) {
    return control.get(field(frame, VERSION_LINES));
  }

  public void setLines(int frame, long lines) {
    control.set(field(frame, VERSION_LINES), lines);
  }

  public int next(int frame) {
    return control.getInt(field(frame, VERSION_NEXT));
  }

  public void setNext(int frame, int next) {
    control.setInt(field(frame, VERSION_NEXT), next);
  }

  public int state(int frame) {
    return control.getInt(field(frame, VERSION_STATE));
  }

  public void setState(int frame, int state) {
    control.setInt(field(frame, VERSION_STATE), state);
  }

  /** No frame below this one is free. */
  public int cursor() {
    return control.getInt(Layout.FRAME_CURSOR);
  }

  /** Every frame from this one on is free. */
  public int top() {
    return control.getInt(Layout.FRAME_TOP);
  }

  public boolean isFree(int frame) {
    return frame >= top() || state(frame) == FREE;
  }

  /** Takes the lowest free frame, which the caller goes on to {@link #describe}. */
  public int take() {
    int frame = cursor();
    while (!isFree(frame)) {
      frame++;
    }
    if (frame >= top()) {
      control.setInt(Layout.FRAME_TOP, frame + 1);
    }
    control.setInt(Layout.FRAME_CURSOR, frame + 1);
    control.setInt(Layout.UNTIL_COLLAPSE, control.getInt(Layout.UNTIL_COLLAPSE) - 1);
    return frame;
  }

  /** Makes the search for free frames start again from the lowest, after some have been freed. */
  public void rewind(int top) {
    control.setInt(Layout.FRAME_CURSOR, FIRST_FRAME);
    control.setInt(Layout.FRAME_TOP, top);
  }

  public boolean isCollapseDue() {
    return control.getInt(Layout.UNTIL_COLLAPSE) <= 0;
  }

  /** Makes a collapse due once this many more frames have been taken. */
  public void scheduleCollapse(int frames) {
    control.setInt(Layout.UNTIL_COLLAPSE, frames);
  }

  /** How many frames have disk space behind them. */
  public int capacity() {
    return control.getInt(Layout.FRAME_CAPACITY);
  }

  /** Gets disk space for the entries of more frames. */
  public void allocateEntries(int fromFrame, int toFrame) {
    control.file().allocate(field(fromFrame, 0), (long) (toFrame - fromFrame) * VERSION_BYTES);
  }

  /** Makes sure that the entries of so many frames can be reached. */
  public void mapEntries(int frames) {
    control.reach(field(frames, 0) - Long.BYTES);
  }

  public void setCapacity(int frames) {
    control.setInt(Layout.FRAME_CAPACITY, frames);
  }

  private static int bucketAt(int bucket) {
    return Layout.BUCKETS + bucket * Long.BYTES;
  }

  private int field(int frame, int field) {
    return versionsAt + frame * VERSION_BYTES + field;
  }
}
