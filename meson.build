project(
  'gcrd',
  'c', 'cython',
  version: '1.1.0',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'c_std=c11'],
)

py = import('python').find_installation(pure: false)

not_installed = ['_kernels', '__pycache__']
foreach folder : [
  '_algebra', '_algebra/nearest', '_base', '_exact', '_fit', '_matfile', '_matrix', '_numerics',
  '_pickles', '_solver', 'methods', 'systems',
]
  not_installed += folder / '__pycache__'
endforeach
install_subdir(
  'gcrd',
  install_dir: py.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_directories: not_installed,
)
subdir('gcrd/_kernels')
