// A folder seen through a slow disk: each read that misses the page cache waits, and reads wait side by side.
// A file's cached pages are dropped whenever it is opened, so a store starts cold each time.
// slow-disk.js compiles and runs this. It stays in the foreground, and unmounts when it or its parent ends.
#define FUSE_USE_VERSION 31
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fuse.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>

#define RESULT(call) ((call) < 0 ? -errno : 0)
#define AT(path) root, (path)[1] ? (path) + 1 : "."
enum { BYTES_PER_MICROSECOND = 250 };
static int root, delay_us;
static atomic_ulong reads;

static void *start(struct fuse_conn_info *connection, struct fuse_config *config) {
  connection->max_readahead = 4096; // No guessing ahead, or a small store would soon be all in memory.
  connection->max_background = 256;
  config->hard_remove = config->nullpath_ok = 1;
  return NULL;
}
static int attributes(const char *path, struct stat *stat, struct fuse_file_info *file) {
  return RESULT(file ? fstat(file->fh, stat) : fstatat(AT(path), stat, AT_SYMLINK_NOFOLLOW));
}
static int create(const char *path, mode_t mode, struct fuse_file_info *file) {
  int fd = openat(AT(path), file->flags, mode);
  file->fh = fd;
  return RESULT(fd);
}
static int open_file(const char *path, struct fuse_file_info *file) { return create(path, 0, file); }
static int release(const char *path, struct fuse_file_info *file) { return RESULT(close(file->fh)); }
static int list(const char *path, void *names, fuse_fill_dir_t add, off_t offset, struct fuse_file_info *file, enum fuse_readdir_flags flags) {
  DIR *directory = fdopendir(openat(file->fh, ".", O_RDONLY));
  for (struct dirent *entry; (entry = readdir(directory));) add(names, entry->d_name, NULL, 0, 0);
  return RESULT(closedir(directory));
}
static int read_slowly(const char *path, char *bytes, size_t size, off_t offset, struct fuse_file_info *file) {
  reads++;
  usleep(delay_us + size / BYTES_PER_MICROSECOND);
  ssize_t count = pread(file->fh, bytes, size, offset);
  return count < 0 ? -errno : count;
}
// The count of reads so far goes out as statfs's count of files.
static int count_reads(const char *path, struct statvfs *stat) { return stat->f_files = reads, 0; }
static int write_file(const char *path, const char *bytes, size_t size, off_t offset, struct fuse_file_info *file) {
  ssize_t count = pwrite(file->fh, bytes, size, offset);
  return count < 0 ? -errno : count;
}
static int cut(const char *path, off_t size, struct fuse_file_info *file) { return file ? RESULT(ftruncate(file->fh, size)) : -ENOSYS; }
static int make_node(const char *path, mode_t mode, dev_t device) { return RESULT(mknodat(AT(path), mode, device)); }
static int make_directory(const char *path, mode_t mode) { return RESULT(mkdirat(AT(path), mode)); }
static int remove_file(const char *path) { return RESULT(unlinkat(AT(path), 0)); }
static int move(const char *from, const char *to, unsigned flags) { return RESULT(renameat(AT(from), AT(to))); }

int main(int count, char **arguments) {
  if (count != 4 || (root = open(arguments[1], O_RDONLY | O_DIRECTORY)) < 0) return fputs("usage: slow-disk FOLDER MOUNT MICROSECONDS\n", stderr), 2;
  delay_us = atoi(arguments[3]);
  struct fuse_operations operations = {
    .init = start, .getattr = attributes, .create = create, .open = open_file, .release = release, .opendir = open_file,
    .readdir = list, .releasedir = release, .read = read_slowly, .write = write_file, .truncate = cut, .mknod = make_node,
    .mkdir = make_directory, .unlink = remove_file, .rename = move, .statfs = count_reads};
  char *options[] = {arguments[0], arguments[2], "-f", "-o", "max_threads=64"};
  prctl(PR_SET_PDEATHSIG, SIGTERM);
  return fuse_main(5, options, &operations, NULL);
}
