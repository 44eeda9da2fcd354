/* Binds Java's native methods to this library's functions: see Shim.java.
 *
 * JNI's usual binding goes by class names, which a shading tool changes. JNA's would keep the class
 * loader alive for good, through its thread and its global references.
 *
 * Every argument and result is an integer or a pointer. Both architectures give each of those a
 * whole register or stack slot, so one C signature serves for all functions. */
#include <dlfcn.h>
#include <jni.h>

#include "window.h"

enum { MAX_ARGUMENTS = 8, MAX_BINDINGS = 128 };

#define PARAMETERS jlong a, jlong b, jlong c, jlong d, jlong e, jlong f, jlong g, jlong h

static struct binding {
  jlong (*function)(PARAMETERS);
  bool converts;
  char kinds[MAX_ARGUMENTS + 2]; /* of the result and of each argument, as Shim.kind gives them */
} bindings[MAX_BINDINGS];

static int binding_count;
static void *library;

static void *acquire(JNIEnv *env, char kind, jobject object) {
  if (kind == 'B') return (*env)->GetByteArrayElements(env, object, NULL);
  if (kind == 'J') return (*env)->GetLongArrayElements(env, object, NULL);
  return (*env)->GetDirectBufferAddress(env, object);
}

static __attribute__((noinline)) jlong convert(JNIEnv *env, struct binding *to, jlong *given) {
  const char *kinds = to->kinds + 1;
  jlong v[MAX_ARGUMENTS] = {0};
  bool failed = false; /* An OutOfMemoryError is pending. */
  for (int i = 0; kinds[i] && !failed; i++) {
    v[i] = kinds[i] == '-' || !given[i] ? given[i] : (jlong)acquire(env, kinds[i], (jobject)given[i]);
    failed = given[i] && !v[i] && (*env)->ExceptionCheck(env);
  }
  jlong result = failed ? 0 : to->function(v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7]);
  for (int i = 0; kinds[i]; i++) {
    if (v[i] && kinds[i] == 'B') (*env)->ReleaseByteArrayElements(env, (jobject)given[i], (jbyte *)v[i], 0);
    if (v[i] && kinds[i] == 'J') (*env)->ReleaseLongArrayElements(env, (jobject)given[i], (jlong *)v[i], 0);
  }
  if (to->kinds[0] != 'S' || !result) return result;
  return (jlong)(*env)->NewStringUTF(env, (const char *)result);
}

/* JNI tells a function nothing of the method that was called, so each binding has its own entry. */
#define ENTRY(n)                                                                       \
  static jlong entry_##n(JNIEnv *env, __attribute__((unused)) jclass class, PARAMETERS) { \
    if (!bindings[n].converts) return bindings[n].function(a, b, c, d, e, f, g, h);    \
    return convert(env, &bindings[n], (jlong[]){a, b, c, d, e, f, g, h});              \
  }
#define ADDRESS(n) entry_##n,
#define EIGHT(X, n) X(n##0) X(n##1) X(n##2) X(n##3) X(n##4) X(n##5) X(n##6) X(n##7)
#define SIXTY_FOUR(X, n) \
  EIGHT(X, n##0) EIGHT(X, n##1) EIGHT(X, n##2) EIGHT(X, n##3) \
  EIGHT(X, n##4) EIGHT(X, n##5) EIGHT(X, n##6) EIGHT(X, n##7)
#define EVERY(X) SIXTY_FOUR(X, 00) SIXTY_FOUR(X, 01) /* in octal */

EVERY(ENTRY)
static void *const entries[MAX_BINDINGS] = {EVERY(ADDRESS)};

/* `words` holds four C strings: the method's name, its descriptor, its kinds and the symbol. */
static jboolean bind(JNIEnv *env, __attribute__((unused)) jclass shim, jclass class, jbyteArray words) {
  char *name = (char *)(*env)->GetByteArrayElements(env, words, NULL);
  if (!name) return false;
  char *descriptor = name + strlen(name) + 1;
  char *kinds = descriptor + strlen(descriptor) + 1;
  void *function = dlsym(library, kinds + strlen(kinds) + 1);
  bool bound = function && binding_count < MAX_BINDINGS && strlen(kinds) <= MAX_ARGUMENTS + 1;
  if (bound) {
    struct binding *binding = &bindings[binding_count];
    binding->function = function;
    binding->converts = kinds[strspn(kinds, "-")];
    memcpy(binding->kinds, kinds, strlen(kinds));
    JNINativeMethod method = {name, descriptor, entries[binding_count++]};
    bound = (*env)->RegisterNatives(env, class, &method, 1) == 0;
  }
  (*env)->ReleaseByteArrayElements(env, words, (jbyte *)name, JNI_ABORT);
  return bound;
}

static jobject wrap(JNIEnv *env, __attribute__((unused)) jclass shim, jlong address, jint length) {
  return (*env)->NewDirectByteBuffer(env, (void *)address, length);
}

/* Binds Shim's own methods. While the library loads, a system property holds that class's name. */
EXPORT jint JNI_OnLoad(JavaVM *vm, __attribute__((unused)) void *reserved) {
  JNIEnv *env;
  Dl_info self;
  if ((*vm)->GetEnv(vm, (void **)&env, JNI_VERSION_1_8) != JNI_OK || !dladdr(bindings, &self) ||
      !(library = dlopen(self.dli_fname, RTLD_NOW | RTLD_NOLOAD))) {
    return JNI_ERR;
  }
  const char *descriptor = "(Ljava/lang/String;)Ljava/lang/String;";
  jclass system = (*env)->FindClass(env, "java/lang/System");
  jmethodID get = system ? (*env)->GetStaticMethodID(env, system, "getProperty", descriptor) : NULL;
  jstring key = get ? (*env)->NewStringUTF(env, "libxac.loading") : NULL;
  jstring value = key ? (*env)->CallStaticObjectMethod(env, system, get, key) : NULL;
  if ((*env)->ExceptionCheck(env) || !value) return JNI_ERR;
  const char *name = (*env)->GetStringUTFChars(env, value, NULL);
  jclass shim = name ? (*env)->FindClass(env, name) : NULL;
  if (name) (*env)->ReleaseStringUTFChars(env, value, name);
  JNINativeMethod methods[] = {{"bind", "(Ljava/lang/Class;[B)Z", bind},
                               {"wrap", "(JI)Ljava/nio/ByteBuffer;", wrap}};
  return shim && (*env)->RegisterNatives(env, shim, methods, 2) == 0 ? JNI_VERSION_1_8 : JNI_ERR;
}

EXPORT void JNI_OnUnload(__attribute__((unused)) JavaVM *vm, __attribute__((unused)) void *reserved) {
  forget_visitors();
}
