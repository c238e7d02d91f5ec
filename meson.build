project(
  'gcrd',
  'c', 'cython',
  version: '1.0.0',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'c_std=c11'],
)

py = import('python').find_installation(pure: false)

install_subdir(
  'gcrd',
  install_dir: py.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_directories: [
    '_kernels',
    '__pycache__',
    '_algebra/__pycache__',
    '_exact/__pycache__',
    '_fit/__pycache__',
    'methods/__pycache__',
    'systems/__pycache__',
  ],
)
subdir('gcrd/_kernels')
