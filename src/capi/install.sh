#!/bin/sh
# Builds the static and shared library, and installs them under PREFIX with the C header, the
# Fortran module's source, a pkg-config file and a CMake package.
set -eu
prefix=${1:?usage: install.sh PREFIX [CARGO_PROFILE]}
profile=${2:-release}
mkdir -p "$prefix/include" "$prefix/lib/pkgconfig" "$prefix/lib/cmake/drsub"
prefix=$(cd "$prefix" && pwd)
cd "$(dirname "$0")/../.."

case $(uname) in
Darwin) shared=libdrsub.dylib soname=@rpath/libdrsub.dylib flag=-install_name ;;
*) shared=libdrsub.so soname=libdrsub.so flag=-soname ;;
esac
cargo rustc --locked --lib --profile "$profile" --no-default-features --features capi \
    --crate-type staticlib,cdylib -- -C "link-arg=-Wl,$flag,$soname"
built=${CARGO_TARGET_DIR:-target}/$(echo "$profile" | sed 's/^dev$/debug/')

install -m 644 src/capi/drsub.h src/capi/drsub.f90 src/capi/drsub_c.f90 src/capi/drsub_by_name.inc "$prefix/include"
install -m 644 "$built/libdrsub.a" "$built/$shared" "$prefix/lib"
version=$(sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
fill() { sed "s|@PREFIX@|$prefix|; s|@VERSION@|$version|; s|@SHARED@|$shared|; s|@SONAME@|$soname|" "$1"; }
fill src/capi/drsub.pc.in >"$prefix/lib/pkgconfig/drsub.pc"
for file in drsub-config.cmake drsub-config-version.cmake; do
    fill "src/capi/cmake/$file.in" >"$prefix/lib/cmake/drsub/$file"
done
